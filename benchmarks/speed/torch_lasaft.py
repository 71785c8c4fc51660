"""LaSAFT + GPoCM in PyTorch, the baseline of `against_pytorch.py`. Maps are (batch, chan, time, freq)."""

import torch
from torch import Tensor, nn

CHANNELS, BINS, DEPTH, LAYERS, INSTRUMENTS, EMBEDDING = 24, 1024, 3, 5, 6, 32


def normed(layer: nn.Module) -> nn.Sequential:
    return nn.Sequential(layer, nn.BatchNorm2d(CHANNELS), nn.ReLU(inplace=True))


class Block(nn.Module):
    """TFC, then GPoCM if there are weights for it, then LaSAFT."""

    def __init__(self, chan_in: int, bins: int) -> None:
        super().__init__()
        convs = (nn.Conv2d(chan_in + n * CHANNELS, CHANNELS, 3, padding=1) for n in range(LAYERS))
        self.tfc = nn.ModuleList(map(normed, convs))
        hidden = bins * INSTRUMENTS // 16
        self.tdf = nn.Sequential(
            normed(nn.Linear(bins, hidden, bias=False)),
            normed(nn.Linear(hidden, bins * INSTRUMENTS, bias=False)),
        )
        self.query = nn.Linear(EMBEDDING, 32)
        self.keys = nn.Parameter(torch.randn(32, INSTRUMENTS))

    def forward(self, x: Tensor, embedding: Tensor, pocm: tuple[Tensor, Tensor] | None = None) -> Tensor:
        for layer in self.tfc[:-1]:
            x = torch.cat([layer(x), x], 1)
        x = self.tfc[-1](x)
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
        self.downs, self.ups = (
            nn.ModuleList(
                nn.Sequential(conv(CHANNELS, CHANNELS, 2, 2), nn.BatchNorm2d(CHANNELS)) for _ in range(DEPTH)
            )
            for conv in (nn.Conv2d, nn.ConvTranspose2d)
        )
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
