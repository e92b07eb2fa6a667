# What reports show, and what they call it. See docs/reports.md.

# In the order of legends. Any other model keeps its own name and gets a spare colour.
# A rule is fitted without descent and gives no probabilities, so it has no best step and no shared loss.
# A symmetric model uses the group, whatever its settings say. A soft one may depart from it.
models:
  mlp: {label: MLP, colour: "#D55E00"}
  mlp_aug: {label: MLP-aug, colour: "#009E73", symmetric: true}
  emlp: {label: EMLP, colour: "#0072B2", symmetric: true}
  residual: {label: Residual pathway, colour: "#7F7F7F", symmetric: true, soft: true}
  emlp_soft: {label: EMLP-soft, colour: "#6A3D9A", symmetric: true, soft: true}
  cmmnet: {label: CMMNet, colour: "#B0508F", symmetric: true}
  cnn: {label: CNN, colour: "#D55E00"}
  cnn_aug: {label: CNN-aug, colour: "#009E73", symmetric: true}
  ecnn: {label: E-CNN, colour: "#0072B2", symmetric: true}
  ecnn_soft: {label: E-CNN-soft, colour: "#6A3D9A", symmetric: true, soft: true}
  gru: {label: GRU, colour: "#8C2D04"}
  gru_aug: {label: GRU-aug, colour: "#66A61E", symmetric: true}
  egru: {label: E-GRU, colour: "#08306B", symmetric: true}
  legnet: {label: LegNet, colour: "#B0508F", symmetric: true}
  stance: {label: Stance, colour: "#E69F00", symmetric: true}
  height: {label: Foot height, colour: "#222222", rule: true}
spare_colours: ["#56B4E9", "#E377C2", "#8C564B", "#999933", "#CC2244", "#17BECF"]

# Runs that differ in one of these were scored on different samples, so they never share a figure.
test_keys: [data.test_stride]
# And these say what was predicted.
target_keys: [data.targets, data.horizon]

# baselines: the plain models. The others are compared with the first that ran, or with --baseline.
# soft: what to train where symmetry hurts.
# shared_loss: takes the place of test/loss in the lists below, if every network's run has it.
# compared: the differences from the baseline that the page shows; by default, the scores.
# matched: the errors for which data multiples are found; by default, the curves.
# curves: drawn against the number of training samples; "1 - " turns a score into an error.
# scores: compared by model, and listed in the page's tables. A * stands for any ending.
# per_leg: the metric that has a value for each leg, as test/f1_RF, and their mean, as test/f1_avg.
# parts: the metrics listed for each test recording.
# caveat: says that the test losses of different networks do not compare; they then get no difference.
# footnote: printed under the page's tables.
# A task that is not listed shows its test loss, and lists all its test metrics.
tasks:
  contact:
    title: Contact detection
    baselines: [cnn, gru, mlp]
    soft: model=ecnn_soft
    shared_loss: test/state_loss
    compared: [test/f1_avg, test/state_accuracy, test/state_loss,
               test/ground_f1, test/ground_state_loss, test/air_false_contact_share]
    matched: [1 - test/f1_avg, 1 - test/state_accuracy, test/loss, 1 - test/ground_f1, test/ground_state_loss]
    curves: [test/loss, 1 - test/f1_avg, 1 - test/state_accuracy,
             test/ground_state_loss, 1 - test/ground_f1, test/air_false_contact_share]
    scores: [test/f1_avg, test/state_accuracy]
    per_leg: test/f1
    parts: [f1_avg, state_accuracy, false_contact_share]
    caveat: Losses over states and over legs do not compare.
    footnote: F1 is 0 on a recording with no contacts; read its state accuracy and false contact share.
  momentum:
    title: Centroidal momentum
    baselines: [mlp]
    soft: model=emlp_soft
    curves: [test/mse]
    scores: [test/mse, test/linear_error, test/angular_error]
  regression:
    title: Regression
    baselines: [mlp, cnn, gru]
    soft: model=emlp_soft
    curves: [test/mse]
    scores: [test/mse, test/rmse_*]

# Patterns of metrics, the first list first. A difference in any other is called higher or lower.
lower_is_better: ["*loss", "*mse", "*/rmse_*", "*error", "*_gap", "*_gap_*", "*false_contact_share"]
higher_is_better: ["*f1", "*/f1_*", "*accuracy", "*/precision_*", "*/recall_*"]

labels:
  val/loss: validation loss
  test/loss: test loss
  test/mse: test MSE (standardised)
  test/rmse_*: RMSE of *
  test/no_change_mse: MSE of no change
  test/no_change_rmse_*: RMSE of no change in *
  test/linear_error: linear error (kg m/s)
  test/angular_error: angular error (kg m²/s)
  test/equivariance_error: equivariance error
  test/f1: F1
  test/f1_avg: mean leg F1
  test/f1_gap: left-right F1 gap
  test/state_accuracy: state accuracy
  test/false_contact_share: false contact share
  test/state_loss: state loss
  test/ground_f1: F1 on the ground
  test/ground_state_loss: state loss on the ground
  test/air_false_contact_share: false contacts in the air
