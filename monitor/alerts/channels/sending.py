"""Hands a message to its kind of channel, whose libraries load only when it is first used."""

from importlib import import_module

from betawatch.monitor.alerts.channels.message import Message, SendError
from betawatch.monitor.config.channel import ChannelSpec
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger


def send(spec: ChannelSpec, message: Message) -> None:
    """Raises nothing but `SendError`, so that every failure ends up on record."""
    try:
        import_module(f"betawatch.monitor.alerts.channels.{spec.kind}").send(spec, message)
    except SendError:
        raise
    except Exception as error:
        logger.exception("Sending to a %s channel hit a fault", spec.kind)
        raise SendError(f"Sending hit a fault ({error!r}); the log has its trace.") from None


def check(spec: ChannelSpec) -> None:
    """Find what loading the configuration is too quick to find. Sends nothing."""
    if spec.kind == "apprise":
        from betawatch.monitor.alerts.channels.apprise import instantiate

        try:
            instantiate(spec)
        except SendError as error:
            raise UserError(str(error)) from None
