"""The U-Net of src/costs/blobs/network.rs, and the file that holds its weights."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import relu


class Network(nn.Module):
    """Three levels, each half as fine as the last. `stride` is the first one's, and `last` the last kernel's width."""

    def __init__(self, ndim: int, widths: tuple[int, int, int], outputs: int, stride: int, last: int) -> None:
        super().__init__()
        self.ndim, self.stride = ndim, stride
        fine, middle, coarse = widths
        self.layers = nn.ModuleList(
            [
                self.convolution(2, fine, 3, stride),
                self.convolution(fine, middle, 3, 2),
                self.convolution(middle, middle, 3),
                self.convolution(middle, coarse, 3, 2),
                self.convolution(coarse, coarse, 3),
                self.convolution(coarse, coarse, 3),
                self.expansion(coarse, middle),
                self.convolution(middle, middle, 3),
                self.expansion(middle, fine),
                self.convolution(fine, fine, last),
                self.convolution(fine, outputs, 1),
            ]
        )

    def convolution(self, inputs: int, outputs: int, width: int, stride: int = 1) -> nn.Module:
        layer = (nn.Conv2d if self.ndim == 2 else nn.Conv3d)(inputs, outputs, width, stride, width // 2)
        nn.init.kaiming_normal_(layer.weight, a=0.5)
        return layer

    def expansion(self, inputs: int, outputs: int) -> nn.Module:
        return (nn.ConvTranspose2d if self.ndim == 2 else nn.ConvTranspose3d)(inputs, outputs, 2, 2, bias=False)

    def forward(self, features: Tensor) -> Tensor:
        """Each length of `features` must be a multiple of four strides."""
        first, down, mix, bottom, mix_a, mix_b, up, merge, top, last, head = self.layers
        fine = relu(first(features), True)
        middle = relu(mix(relu(down(fine), True)), True)
        coarse = relu(mix_b(relu(mix_a(relu(bottom(middle), True)), True)), True)
        middle = relu(merge(relu(up(coarse) + middle, True)), True)
        result: Tensor = head(relu(last(relu(top(middle) + fine, True)), True))
        return result

    def save(self, path: Path) -> None:
        """Little-endian float16. A layer is its inputs, outputs, width and stride, its weights, and any biases.

        The weights are in the order [z,] y, x, input, output.
        """
        parts = []
        for layer in self.layers:
            weight, *bias = (parameter.detach() for parameter in layer.parameters())
            weight = weight.permute(*range(2, 2 + self.ndim), *((1, 0) if bias else (0, 1)))
            parts += [torch.tensor([*weight.shape[-2:], weight.shape[0], layer.stride[0]]), weight, *bias]
        np.concatenate([part.flatten().numpy() for part in parts]).astype("<f2").tofile(path)


NETWORKS = {
    "plane": lambda: Network(2, (16, 32, 48), outputs=2, stride=1, last=3),
    "volume": lambda: Network(3, (16, 32, 32), outputs=2, stride=1, last=1),
    "size": lambda: Network(2, (16, 32, 32), outputs=7, stride=2, last=1),
}
