# What reports show, and what they call it. See docs/reports.md.

# In the order of legends. Any other model keeps its own name and gets a spare colour.
models:
  mlp: {label: MLP, colour: "#D55E00"}
  mlp_aug: {label: MLP-aug, colour: "#009E73"}
  emlp: {label: EMLP, colour: "#0072B2"}
  cmmnet: {label: CMMNet, colour: "#B0508F"}
  cnn: {label: CNN, colour: "#D55E00"}
  cnn_aug: {label: CNN-aug, colour: "#009E73"}
  ecnn: {label: E-CNN, colour: "#0072B2"}
  legnet: {label: LegNet, colour: "#B0508F"}
spare_colours: ["#E69F00", "#222222", "#56B4E9", "#6A3D9A", "#8C564B", "#999933", "#CC2244", "#7F7F7F"]

# Runs that differ in one of these were scored on different samples, so they never share a figure.
test_keys: [data.test_stride]

# curves: drawn against the number of training samples; "1 - " turns a score into an error.
# scores: compared by model, and listed in the page's tables.
# per_leg: the metric that has a value for each leg, as test/f1_RF, and their mean, as test/f1_avg.
# parts: the metrics listed for each test recording.
# caveat: printed under the curves when they are of different networks.
# footnote: printed under the page's tables.
# A task that is not listed shows its test loss, and lists all its test metrics.
tasks:
  contact:
    title: Contact detection
    curves: [test/loss, 1 - test/f1_avg, 1 - test/state_accuracy]
    scores: [test/f1_avg, test/state_accuracy]
    per_leg: test/f1
    parts: [f1_avg, state_accuracy, false_contact_share]
    caveat: Losses over states and over legs do not compare.
    footnote: F1 is 0 on a recording with no contacts; read its state accuracy and false contact share.
  momentum:
    title: Centroidal momentum
    curves: [test/mse]
    scores: [test/mse, test/linear_error, test/angular_error]

labels:
  val/loss: validation loss
  test/loss: test loss
  test/mse: test MSE (standardised)
  test/linear_error: linear error (kg m/s)
  test/angular_error: angular error (kg m²/s)
  test/equivariance_error: equivariance error
  test/f1: F1
  test/f1_avg: mean leg F1
  test/f1_gap: left-right F1 gap
  test/state_accuracy: state accuracy
  test/false_contact_share: false contact share
