"""AMSS-Net in PyTorch, the baseline of `table.py`. Maps are (batch, chan, time, freq).

`sizes` has the fields of our `AMSSNet`. Given our weights, this computes what ours does.
"""

from typing import Any

import torch
from torch import Tensor, nn

from benchmarks.speed.torch_lasaft import TFC, normed, resamplers, tdf

Weights = tuple[Tensor, Tensor]  # A PoCM's kernel (batch, chan_in, chan_out) and bias.


def rows(x: Tensor) -> Tensor:
    """(batch, time, freq, chan), which for channels last is how the map lies in memory."""
    return x.permute(0, 2, 3, 1)


def pocm(x: Tensor, weights: Weights) -> Tensor:
    """For `rows`."""
    return torch.baddbmm(weights[1][:, None], x.flatten(1, 2), weights[0]).unflatten(1, x.shape[1:3])


class DescriptionEncoder(nn.Module):
    """An embedding and a bidirectional LSTM. Packed sequences would make the host wait for the lengths."""

    def __init__(self, sizes: Any) -> None:
        super().__init__()
        self.embed = nn.Embedding(sizes.conditions, sizes.embedding)
        self.ahead, self.behind = (
            nn.LSTM(sizes.embedding, sizes.word_features // 2, batch_first=True) for _ in range(2)
        )
        for lstm in (self.ahead, self.behind):
            lstm.get_parameter("bias_ih_l0").requires_grad_(False).zero_()  # Flax has one bias for each gate.

    def forward(self, tokens: Tensor) -> Tensor:
        places = torch.arange(tokens.shape[1], device=tokens.device)
        mirrored = (((tokens != 0).sum(1, keepdim=True) - 1 - places) % len(places))[..., None]
        embedded = self.embed(tokens)
        behind = self.behind(embedded.take_along_dim(mirrored, 1))[0].take_along_dim(mirrored, 1)
        return torch.cat([self.ahead(embedded)[0], behind], -1)


class WeightGenerator(nn.Module):
    def __init__(self, pocms: int, chan_in: int, chan_out: int, features: int) -> None:
        super().__init__()
        self.shape = (chan_in + 1, chan_out)
        self.queries = nn.Parameter(torch.randn(pocms, features))
        self.key, self.value = nn.Linear(features, features), nn.Linear(features, features)
        self.pocms = nn.ModuleList(nn.Linear(features, (chan_in + 1) * chan_out) for _ in range(pocms))

    def forward(self, words: Tensor, present: Tensor) -> list[Weights]:
        logits = self.queries @ self.key(words).mT / words.shape[-1] ** 0.5
        summaries = logits.masked_fill(~present[:, None], -torch.inf).softmax(-1) @ self.value(words)
        flat = (layer(summaries[:, n]) / (self.shape[0] - 1) ** 0.5 for n, layer in enumerate(self.pocms))
        return [(each[:, :-1], each[:, -1]) for each in (x.unflatten(1, self.shape) for x in flat)]


class TFCTDF(nn.Module):
    def __init__(self, chan_in: int, bins: int, sizes: Any) -> None:
        super().__init__()
        self.tfc = TFC(chan_in, sizes.channels, sizes.layers)
        self.tdf = tdf(bins, max(bins // sizes.bottleneck, 16), bins, sizes.channels)

    def forward(self, x: Tensor) -> Tensor:
        x = self.tfc(x)
        return x + self.tdf(x)


class DecodingBlock(nn.Module):
    """The latent source extractor, SMPoCM and channel-wise skip attention."""

    def __init__(self, bins: int, sizes: Any) -> None:
        super().__init__()
        self.heads, chan, latents = sizes.heads, sizes.channels, sizes.heads * sizes.latent_sources
        self.block = TFCTDF(2 * chan, bins, sizes)
        self.query, self.key, self.value = (nn.Linear(chan, size) for size in (chan, latents, latents))
        self.generator = WeightGenerator(3, latents, latents, sizes.word_features)

    def forward(self, x: Tensor, skip: Tensor, words: Tensor, present: Tensor) -> Tensor:
        features = rows(self.block(torch.cat([x, skip], 1)))
        select, manipulate, emit = self.generator(words, present)
        values = self.value(features)
        selected = pocm(values, select).sigmoid()
        values = (
            pocm(values, emit).sigmoid() * pocm(selected * values, manipulate).tanh()
            + (1 - selected) * values
        )
        # All heads in one product, with a mask. Products for each head are too narrow for the matrix units.
        queries, keys = self.query(rows(skip)), self.key(features)
        query_head, key_head = (
            torch.arange(n, device=x.device) * self.heads // n for n in (queries.shape[-1], keys.shape[-1])
        )
        logits = (queries.mT @ keys / x.shape[-1] ** 0.5).masked_fill(
            query_head[:, None] != key_head, -torch.inf
        )
        return (values @ logits.softmax(-1).mT).permute(0, 3, 1, 2)


class UNet(nn.Module):
    def __init__(self, sizes: Any, bins: int) -> None:
        super().__init__()
        chan, depth = sizes.channels, sizes.depth
        self.first = normed(nn.Conv2d(4, chan, (1, 2)), chan)
        self.encoders = nn.ModuleList(TFCTDF(chan, bins >> n, sizes) for n in range(depth + 1))
        self.downs, self.ups = resamplers(chan, depth)
        self.decoders = nn.ModuleList(DecodingBlock(bins >> n, sizes) for n in reversed(range(depth)))
        self.last = nn.Conv2d(chan, chan, (1, 2), padding=(0, 1))
        self.aggregate = WeightGenerator(1, chan, 4, sizes.word_features)

    def forward(self, spectrogram: Tensor, words: Tensor, present: Tensor) -> Tensor:
        x, skips = self.first(spectrogram), []
        for n, down in enumerate(self.downs):
            skips.append(self.encoders[n](x))
            x = down(skips[-1])
        x = self.encoders[-1](x)
        for up, decoder in zip(self.ups, self.decoders, strict=True):
            x = decoder(up(x), skips.pop(), words, present)
        return pocm(rows(self.last(x)), *self.aggregate(words, present)).permute(0, 3, 1, 2).float()


class AMSSNet(nn.Module):
    """`editor` is the part to compile, as `torch.compile` takes no LSTM."""

    def __init__(self, sizes: Any, bins: int) -> None:
        super().__init__()
        self.words, self.editor = DescriptionEncoder(sizes), UNet(sizes, bins)

    def forward(self, spectrogram: Tensor, tokens: Tensor) -> Tensor:
        with torch.autocast(tokens.device.type, enabled=False):
            words = self.words(tokens)
        return self.editor(spectrogram, words, tokens != 0)
