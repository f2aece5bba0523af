"""Every protocol, listening."""

import asyncio
import logging
import signal
import socket
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from ipaddress import ip_address
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler

from hts_py.serving import marytts, openai_api, page, wyoming_api
from hts_py.serving.access import Access
from hts_py.serving.catalogue import Catalogue
from hts_py.serving.jobs import Service
from hts_py.serving.limits import Limits, Refusal
from hts_py.serving.responses import SERVICE
from hts_py.support.blas import one_blas_thread
from hts_py.support.errors import HtsError

log = logging.getLogger(__name__)
_ACCESS = web.AppKey("access", Access)
_REFUSAL_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}
_THREADS = 2  # more would only contend for the interpreter; with one, a front end that hangs would stop all
_PARTING_SECONDS = 1.0


class Addresses(NamedTuple):
    http: str
    wyoming: str | None


def _refuse(request: web.Request, refusal: Refusal) -> web.Response:
    status, headers = refusal.status, _REFUSAL_HEADERS.get(refusal.status)
    if request.path.startswith(("/v1/", "/page/")):
        return web.json_response(openai_api.error_object(refusal), status=status, headers=headers)
    return web.Response(text=marytts.error_page(refusal), content_type="text/html", status=status, headers=headers)


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    access, headers = request.app[_ACCESS], request.headers
    try:
        access.check_host(headers)
        if request.path not in page.FILES:
            access.check_origin(headers)
            if request.method == "OPTIONS":  # a browser asks before it sends a token to another site
                asked = headers.get("Access-Control-Request-Headers", "")
                return web.Response(status=204, headers={"Access-Control-Allow-Headers": asked})
            access.check_token(headers)
        return await handler(request)
    except web.HTTPException as error:
        return _refuse(
            request, Refusal(f"{request.method} {request.path[:80]!r} is not served", "unknown_url", error.status)
        )
    except Exception as error:
        return _refuse(request, Refusal.of(error))


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
    if request.app[_ACCESS].shares_with(request.headers.get("Origin")):
        response.headers["Access-Control-Allow-Origin"] = request.headers["Origin"]


def _runner(service: Service, access: Access) -> web.AppRunner:
    """A handler is cancelled when its client leaves. MaryTTS's text may come in the URL, so that may be as long."""
    size = service.limits.message_bytes
    app = web.Application(middlewares=[_guard], client_max_size=size)
    app[SERVICE], app[_ACCESS] = service, access
    app.on_response_prepare.append(_add_headers)
    for protocol in (openai_api, marytts, page):
        app.add_routes(protocol.routes)
    return web.AppRunner(
        app,
        handler_cancellation=True,
        shutdown_timeout=_PARTING_SECONDS,
        max_line_size=size,
        access_log=None,
        logger=log,
    )


def _listen(host: str, port: int, option: str) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        why = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise HtsError(f"cannot listen on {host}, port {port}: {why}; choose another --host or {option}") from None


def _address(scheme: str, listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


@asynccontextmanager
async def listening(
    service: Service, access: Access, host: str, port: int, wyoming_port: int | None
) -> AsyncIterator[Addresses]:
    """Port 0 is any free one."""
    async with AsyncExitStack() as stack:
        http = stack.enter_context(_listen(host, port, "--port"))
        wyoming = None if wyoming_port is None else stack.enter_context(_listen(host, wyoming_port, "--wyoming-port"))
        names = [host, *access.hosts]
        if is_open := not ip_address(http.getsockname()[0]).is_loopback:
            names += [socket.gethostname(), f"{socket.gethostname()}.local"]
        if is_open and access.token is None:
            log.warning("anyone who can reach %s may use these voices; --token would keep them out", host)
        if wyoming and access.token is not None:
            log.warning("Wyoming has no token, so anyone who can reach its port may use these voices")
        runner = _runner(service, replace(access, hosts=names))
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.SockSite(runner, http).start()
        if wyoming:
            await stack.enter_async_context(wyoming_api.listening(service, wyoming))
        yield Addresses(_address("http", http), _address("tcp", wyoming) if wyoming else None)


def serve(
    catalogue: Catalogue,
    limits: Limits,
    access: Access,
    host: str,
    port: int,
    wyoming_port: int | None,
    on_ready: Callable[[Addresses], object],
) -> None:
    """Until SIGINT or SIGTERM."""

    async def run(service: Service) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # on Windows
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with listening(service, access, host, port, wyoming_port) as addresses:
            on_ready(addresses)
            await stop.wait()

    with one_blas_thread, ThreadPoolExecutor(_THREADS) as threads:
        asyncio.run(run(Service(catalogue, limits, threads)))
