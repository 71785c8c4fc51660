"""Flags that several commands share."""

import argparse
from typing import Any


def add_config(parser: argparse.ArgumentParser) -> None:
    """Adds `--config`; the `--config.a.b=VALUE` flags arrive as the dict `args.overrides`."""
    parser.add_argument(
        "--config",
        required=True,
        metavar="NAME|FILE",
        help="a preset, or a Python or JSON file; override any value with --config.a.b=VALUE",
    )
    parser.set_defaults(overrides={})


class _OneCorpus(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if namespace.corpus not in (None, values):
            mixing = ", or mix two with --background" if "background" in namespace else ""
            parser.error(f"this command takes one --corpus. Run it once for each{mixing}.")
        namespace.corpus = values


def add_corpus(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """With `several`, `args.corpus` is a list."""
    text = "multitrack music, or 'builtin'" + ("; repeat it for several" if several else "")
    parser.add_argument(
        "--corpus", action="append" if several else _OneCorpus, required=True, metavar="DIR", help=text
    )
    add_sources(parser)


def add_sources(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sources",
        action="extend",
        nargs="+",
        default=[],
        metavar="STEM=PATTERN[,PATTERN]",
        help="group raw tracks into stems, as in 'drums=kick*,snare*' 'vocals=vox*' 'other=*'",
    )


def add_stems(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--stems", action="extend", nargs="+", default=[], metavar="SOURCE", help=text)


def add_data_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data-dir", metavar="DIR", help="for prepared data (default: the cache folder)")


def add_model(parser: argparse.ArgumentParser, required: bool = False) -> None:
    default = "" if required else " (default: $AMSSJAX_MODEL, or else htdemucs)"
    text = f"a model file, a name from `amssjax models`, a Demucs folder or hf://OWNER/REPO{default}"
    parser.add_argument("-m", "--model", required=required, metavar="MODEL", help=text)


def add_precision(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--precision",
        choices=("auto", "float32", "tf32", "bfloat16"),
        help="of the network's products; auto is tf32 on a GPU, bfloat16 on a TPU and float32 on a CPU "
        "(default: the model's)",
    )


def add_settings(parser: argparse.ArgumentParser) -> None:
    """`args.set` is a list of pairs."""
    parser.add_argument(
        "--set",
        action="append",
        type=_setting,
        default=[],
        metavar="KEY=VALUE",
        help="change how the model runs, as in overlap=0.5; repeat it for several",
    )


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' has no value. Write KEY=VALUE, as in overlap=0.5.")
    return key.removeprefix("model."), value


def add_hosts(parser: argparse.ArgumentParser) -> None:
    """Adds the flags that `join_hosts` reads."""
    group = parser.add_argument_group("several hosts", "Cloud TPU and Slurm are detected without these.")
    group.add_argument("--coordinator", metavar="HOST:PORT", help="the address of process 0")
    group.add_argument("--num-processes", type=int, metavar="N")
    group.add_argument("--process-id", type=int, metavar="I")
    group.add_argument("--allow-cpu", action="store_true", help="let a launcher's job run on the CPU")


def join_hosts(args: argparse.Namespace, *trained: Any) -> None:
    """Connects this process to the others. Call it before anything touches a JAX device.

    `trained` are the configs that the process will train, which decide its settings for GPUs.
    """
    from amssjax.runtime import compilation, gpu, hosts

    if trained:
        gpu.set_up_training(any(config.train.deterministic for config in trained))
    hosts.join(args.coordinator, args.num_processes, args.process_id, allow_cpu=args.allow_cpu)
    compilation.enable_cache()
