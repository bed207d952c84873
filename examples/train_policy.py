"""Trains a small policy that balances the pendulum of policy.toml, and exports it. It needs PyTorch."""

import torch

torch.manual_seed(0)
policy = torch.nn.Sequential(
    torch.nn.Linear(2, 16),
    torch.nn.Tanh(),
    torch.nn.Linear(16, 16),
    torch.nn.Tanh(),
    torch.nn.Linear(16, 1),
)
optimiser = torch.optim.Adam(policy.parameters(), lr=0.01)
for _ in range(300):
    states, cost = torch.randn(256, 2) * torch.tensor([0.4, 1.0]), torch.zeros(256)
    for _ in range(30):
        angle, rate = states.T
        torque = 6 * torch.tanh(policy(states) - policy(torch.zeros(1, 2)))[:, 0]
        states = states + 0.05 * torch.stack([rate, 10 * torch.sin(angle) - rate + torque], dim=1)
        cost = cost + angle**2 + 0.1 * rate**2 + 0.01 * torque**2
    optimiser.zero_grad()
    torch.log1p(cost).mean().backward()
    optimiser.step()

torch.onnx.export(policy.eval(), (torch.zeros(1, 2),), "policy.onnx", external_data=False)
