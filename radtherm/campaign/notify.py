"""Tell people of a trip, a failure and the end. A receiver that is down never stalls a run."""

import json
import os
import smtplib
import ssl
import threading
import time
import urllib.request
from collections.abc import Callable
from email.message import EmailMessage
from functools import partial
from urllib.parse import urlsplit

from radtherm.bench.network import is_loopback
from radtherm.profiles.services import Mail, Notify

_TIMEOUT_S = 10.0
_RETRY_PAUSES_S = (0.0, 1.0, 3.0)
_LAST_CHANCE_S = 5.0


class Notifier:
    """With `loopback_only`, as in a dry run, no message leaves this machine."""

    def __init__(
        self, settings: Notify, log: Callable[[str], None], *, loopback_only: bool
    ) -> None:
        self._log, self._threads = log, list[threading.Thread]()
        self._receivers: dict[str, Callable[[dict[str, str]], None]] = {}
        if url := settings.webhook:
            self._add(
                "the webhook", urlsplit(url).hostname or "", partial(_post, url), loopback_only
            )
        if mail := settings.mail:
            self._add("mail", mail.host, partial(_mail, mail), loopback_only)

    def send(self, event: str, text: str, **details: str) -> None:
        """Returns at once. Each receiver has a thread, so one cannot hold up another."""
        message = {"event": event, "text": text, **details}
        for name, deliver in self._receivers.items():
            thread = threading.Thread(target=self._try, args=(name, deliver, message), daemon=True)
            thread.start()
            self._threads.append(thread)

    def close(self) -> None:
        deadline = time.monotonic() + _LAST_CHANCE_S
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))
        if any(thread.is_alive() for thread in self._threads):
            self._log("a notification was still undelivered at the end")

    def _add(
        self, name: str, host: str, deliver: Callable[[dict[str, str]], None], loopback_only: bool
    ) -> None:
        if loopback_only and not is_loopback(host):
            self._log(f"a simulation sends nothing to {host}")
        else:
            self._receivers[name] = deliver

    def _try(
        self, name: str, deliver: Callable[[dict[str, str]], None], message: dict[str, str]
    ) -> None:
        for pause_s in _RETRY_PAUSES_S:
            time.sleep(pause_s)
            try:
                deliver(message)
                return
            except Exception as error:
                self._log(f"could not notify by {name}: {error}")


def _post(url: str, message: dict[str, str]) -> None:
    request = urllib.request.Request(
        url, json.dumps(message).encode(), {"Content-Type": "application/json"}
    )
    direct = is_loopback(urlsplit(url).hostname or "")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if direct else None))
    opener.open(request, timeout=_TIMEOUT_S).close()


def _mail(settings: Mail, message: dict[str, str]) -> None:
    mail = EmailMessage()
    mail["Subject"] = " ".join(f"radtherm {message['event']}: {message['text']}".split())[:120]
    mail["From"], mail["To"] = settings.sender, ", ".join(settings.to)
    mail.set_content("\n".join(f"{key}: {value}" for key, value in message.items()))
    # Naming ourselves saves a DNS look-up, which can take seconds.
    with smtplib.SMTP(settings.host, settings.port, "localhost", _TIMEOUT_S) as server:
        if settings.starttls:
            server.starttls(context=ssl.create_default_context())
        if settings.user:
            server.login(settings.user, os.environ.get(settings.password_env, ""))
        server.send_message(mail)
