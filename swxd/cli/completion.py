"""`swxd completion`."""

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

_SHELLS = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}


@click.command()
@click.argument("shell", type=click.Choice(list(_SHELLS)))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that makes a shell complete swxd's commands and options.

    \b
    Example:
      eval "$(swxd completion bash)"
    """
    click.echo(_SHELLS[shell](context.find_root().command, {}, "swxd", "_SWXD_COMPLETE").source())
