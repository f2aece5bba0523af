"""A program that answers a line with a line, kept alive between questions and restarted when it fails."""

import atexit
import logging
import os
import queue
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from hts_py.support.errors import HtsError

log = logging.getLogger(__name__)
ANSWER = "ANSWER "  # begins each answer; any other line is a complaint
TIMEOUT_SECONDS = 10.0


class ProgramError(HtsError):
    """The program failed on one question, and may well answer the next."""


class _Process:
    def __init__(self, command: Sequence[str]) -> None:
        pipe, self.lines = subprocess.PIPE, queue.SimpleQueue[bytes]()
        self.child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT)
        self.questions = queue.SimpleQueue[bytes]()
        for work in (self._listen, self._talk):
            threading.Thread(target=work, daemon=True).start()

    def _listen(self) -> None:
        assert self.child.stdout
        with self.child.stdout as stream:
            for line in stream:
                self.lines.put(line)
        self.lines.put(b"")

    def _talk(self) -> None:
        """In a thread, since a write to a program that hangs would hang too."""
        assert self.child.stdin
        with suppress(OSError), self.child.stdin as stream:
            for question in iter(self.questions.get, b""):
                stream.write(question)
                stream.flush()

    def ask(self, question: str) -> tuple[str | None, str]:
        """The answer, if one came, and what went wrong."""
        self.questions.put(f"{question}\n".encode())
        complaint = ""
        for _ in range(1000):
            try:
                line = self.lines.get(timeout=TIMEOUT_SECONDS).decode(errors="replace")
            except queue.Empty:
                return None, f"gave no answer in {TIMEOUT_SECONDS:g} s"
            if not line:
                return None, f"{complaint} and died" if complaint else "died"
            if line.startswith(ANSWER):
                if not line.endswith("\n"):
                    return None, "died in the middle of its answer"
                return line.removeprefix(ANSWER).rstrip("\r\n"), complaint
            complaint = complaint or (line.strip() and f"printed {line.strip()[:200]!r}")
        return None, complaint

    def stop(self) -> None:
        self.child.kill()
        self.child.wait()
        self.questions.put(b"")


class Program:
    """Threads may share it: each takes an idle process, or starts one. A new one is first asked `greeting`."""

    def __init__(self, name: str, command: Sequence[str], greeting: str) -> None:
        self.name, self.command, self.greeting = name, command, greeting
        self.idle: list[_Process] = []
        self.places = threading.BoundedSemaphore(os.cpu_count() or 1)
        atexit.register(self.stop)

    def _take(self) -> _Process:
        with suppress(IndexError):
            return self.idle.pop()
        return self._start()

    def _start(self) -> _Process:
        try:
            process = _Process(self.command)
        except OSError as error:
            raise HtsError(f"{self.name} cannot be run: {error}") from error
        answer, problem = process.ask(self.greeting)
        if answer is None:
            process.stop()
            raise HtsError(f"{self.name} cannot be started: it {problem}")
        return process

    def _try(self, question: str, get: Callable[[], _Process]) -> tuple[str | None, str]:
        with self.places:
            process, problem = get(), "was interrupted"
            try:
                answer, problem = process.ask(question)
            finally:
                if problem:
                    process.stop()
                else:
                    self.idle.append(process)
        return answer, problem

    def ask(self, question: str, sentence: str) -> str:
        """A question that fails is put once more, to a new process. `sentence` names it in messages."""
        answer, problem = self._try(question, self._take)
        if problem:
            log.warning("%s %s at %r, and was restarted", self.name, problem, sentence[:80])
            answer, problem = self._try(question, self._start)
        if answer is None:
            raise ProgramError(f"{self.name} {problem} at {sentence[:80]!r}")
        return answer

    def stop(self) -> None:
        """Ends the idle processes. The next question starts another."""
        with suppress(IndexError):
            while True:
                self.idle.pop().stop()


_shared: dict[tuple[int, tuple[str, ...], str], Program] = {}


def shared_program(name: str, command: Sequence[str], greeting: str) -> Program:
    """One for this process. A forked child gets its own, and so never reads its parent's answers."""
    key = os.getpid(), tuple(command), greeting
    return _shared.get(key) or _shared.setdefault(key, Program(name, command, greeting))


def stop_idle_programs() -> None:
    """Frees their memory, once there is no more text to read for a while."""
    for (owner, *_), program in list(_shared.items()):
        if owner == os.getpid():
            program.stop()
