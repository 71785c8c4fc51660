"""LaSAFT + GPoCM in PyTorch, the baseline of `against_pytorch.py`. Maps are (batch, chan, time, freq)."""

import torch
from torch import Tensor, nn

CHANNELS, BINS, DEPTH, LAYERS, INSTRUMENTS, EMBEDDING = 24, 1024, 3, 5, 6, 32


def normed(layer: nn.Module, channels: int = CHANNELS) -> nn.Sequential:
    return nn.Sequential(layer, nn.BatchNorm2d(channels), nn.ReLU(inplace=True))


def tdf(bins: int, hidden: int, outputs: int, channels: int = CHANNELS) -> nn.Sequential:
    layers = nn.Linear(bins, hidden, bias=False), nn.Linear(hidden, outputs, bias=False)
    return nn.Sequential(*(normed(layer, channels) for layer in layers))


def resamplers(channels: int, depth: int) -> list[nn.ModuleList]:
    """A U-Net's down-samplings, and its up-samplings."""
    return [
        nn.ModuleList(
            nn.Sequential(conv(channels, channels, 2, 2), nn.BatchNorm2d(channels)) for _ in range(depth)
        )
        for conv in (nn.Conv2d, nn.ConvTranspose2d)
    ]


class TFC(nn.ModuleList):
    """Densely connected convolutions."""

    def __init__(self, chan_in: int, channels: int = CHANNELS, layers: int = LAYERS) -> None:
        convs = (nn.Conv2d(chan_in + n * channels, channels, 3, padding=1) for n in range(layers))
        super().__init__([normed(conv, channels) for conv in convs])

    def forward(self, x: Tensor) -> Tensor:
        *earlier, last = self
        for layer in earlier:
            x = torch.cat([layer(x), x], 1)
        return last(x)


class Block(nn.Module):
    """TFC, then GPoCM if there are weights for it, then LaSAFT."""

    def __init__(self, chan_in: int, bins: int) -> None:
        super().__init__()
        self.tfc = TFC(chan_in)
        self.tdf = tdf(bins, bins * INSTRUMENTS // 16, bins * INSTRUMENTS)
        self.query = nn.Linear(EMBEDDING, 32)
        self.keys = nn.Parameter(torch.randn(32, INSTRUMENTS))

    def forward(self, x: Tensor, embedding: Tensor, pocm: tuple[Tensor, Tensor] | None = None) -> Tensor:
        x = self.tfc(x)
        if pocm is not None:
            x = x * torch.sigmoid(torch.einsum("bitf,bio->botf", x, pocm[0]) + pocm[1][..., None, None])
        attention = torch.softmax(self.query(embedding) @ self.keys / 32**0.5, -1)
        values = self.tdf(x).reshape(len(x), -1, INSTRUMENTS)
        return x + torch.bmm(values, attention[..., None]).view(x.shape)


class LaSAFTNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Embedding(4, EMBEDDING)
        self.generator = nn.Sequential(nn.Linear(EMBEDDING, 64), nn.ReLU())
        for width in (128, 256):
            self.generator.extend(
                [nn.Linear(width // 2, width), nn.ReLU(), nn.Dropout(), nn.BatchNorm1d(width)]
            )
        self.kernels, self.biases = (
            nn.Sequential(nn.Linear(256, size), nn.BatchNorm1d(size, affine=False))
            for size in (DEPTH * CHANNELS**2, DEPTH * CHANNELS)
        )
        self.first = normed(nn.Conv2d(4, CHANNELS, (1, 2)))
        self.encoders = nn.ModuleList(Block(CHANNELS, BINS >> n) for n in range(DEPTH + 1))
        self.decoders = nn.ModuleList(Block(2 * CHANNELS, BINS >> n) for n in range(DEPTH))
        self.downs, self.ups = resamplers(CHANNELS, DEPTH)
        self.last = nn.Conv2d(CHANNELS, 4, (1, 2), padding=(0, 1))

    def forward(self, spectrogram: Tensor, source: Tensor) -> Tensor:
        embedding = self.embed(source)
        hidden = self.generator(embedding)
        kernels = self.kernels(hidden).view(-1, DEPTH, CHANNELS, CHANNELS)
        biases = self.biases(hidden).view(-1, DEPTH, CHANNELS)
        x, skips = self.first(spectrogram), []
        for n in range(DEPTH):
            skips.append(self.encoders[n](x, embedding))
            x = self.downs[n](skips[n])
        x = self.encoders[DEPTH](x, embedding)
        for n in reversed(range(DEPTH)):
            x = self.decoders[n](
                torch.cat([self.ups[n](x), skips[n]], 1), embedding, (kernels[:, n], biases[:, n])
            )
        return self.last(x)
