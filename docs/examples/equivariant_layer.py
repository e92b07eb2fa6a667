"""Train a small network in plain PyTorch, and see that it treats both sides of the robot alike."""

import torch

import sagittal
from sagittal.nn import Activation, Linear, equivariance_error
from sagittal.symmetry import JointPositions, JointValues, Layout, Pseudovector, Vector, regular

robot = sagittal.load_robot("go2")  # or the path of a URDF
inputs = Layout(robot.symmetry, [JointPositions("q"), JointValues("qd")])
outputs = Layout(robot.symmetry, [Vector("linear"), Pseudovector("angular")])
hidden = regular(robot.group, 32)
network = torch.nn.Sequential(
    Linear(inputs.representation, hidden),
    Activation(hidden, "silu"),
    Linear(hidden, outputs.representation),
)

torch.manual_seed(0)
x = torch.rand(2000, inputs.dim) - 0.5
momentum = torch.as_tensor(robot.centroidal_momentum(*x.chunk(2, dim=1)), dtype=torch.float32)
optimiser = torch.optim.Adam(network.parameters(), 1e-2)
for _ in range(200):
    loss = torch.nn.functional.mse_loss(network(x), momentum)
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()

print(f"Unexplained share of the momentum: {loss.item() / momentum.square().mean():.3f}")
print(f"Equivariance error: {equivariance_error(network, x, inputs, outputs):.0e}")
