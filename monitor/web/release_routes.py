"""The page behind a release link. It is the only route that changes anything."""

from urllib.parse import parse_qsl

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from monitor.messages.hold import Hold, HoldStatus
from monitor.notify.release import OUTCOMES, Decision, Outcome, decide, offer_of
from monitor.store.holds import hold_with_secret
from monitor.text import MOST_NAME_CHARACTERS, MOST_REASON_CHARACTERS, one_line
from monitor.web.rendering import render
from monitor.web.views import Views

_MOST_FORM_BYTES = 8192
_PRIVATE = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Frame-Options": "DENY",
    "X-Robots-Tag": "noindex",
}
_NO_SUCH_LINK = "This link has been used, has expired or is not right. It has done nothing."


def release_routes(views: Views) -> APIRouter:
    """Return the page, and the route that its two buttons post to."""
    router, config = APIRouter(include_in_schema=False), views.config

    def hold_of(secret: str) -> Hold:
        with views.database.read() as connection:
            if hold := hold_with_secret(connection, secret, views.clock()):
                return hold
        raise HTTPException(404, _NO_SUCH_LINK, _PRIVATE)

    def page(hold: Hold, outcome: Outcome) -> Response:
        offer = None
        if outcome in ("open", "larger"):
            with views.database.read() as connection:
                offer = offer_of(connection, config, hold, views.clock())
            outcome = outcome if offer else "lapsed"
        html = render(
            "release.html",
            hold=hold,
            offer=offer,
            outcome=outcome,
            said=OUTCOMES[outcome],
            now=views.clock(),
            timezone=config.timezone_of(hold.region),
            most_name=MOST_NAME_CHARACTERS,
            most_reason=MOST_REASON_CHARACTERS,
        )
        return HTMLResponse(html, headers=_PRIVATE)

    @router.get("/release/{secret}")
    def show(secret: str) -> Response:
        return page(hold_of(secret), "open")

    @router.post("/release/{secret}")
    async def press(secret: str, request: Request) -> Response:
        hold = await run_in_threadpool(hold_of, secret)
        decision = _decision(await _form(request), hold)
        work = views.database, config, hold, decision, views.clock()
        return await run_in_threadpool(page, hold, await run_in_threadpool(decide, *work))

    return router


async def _form(request: Request) -> dict[str, str]:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > _MOST_FORM_BYTES:
            raise HTTPException(413, "This form is too long. It has done nothing.", _PRIVATE)
    return dict(parse_qsl(body.decode(errors="replace")))


def _decision(form: dict[str, str], hold: Hold) -> Decision:
    name = one_line(form.get("name", ""))[:MOST_NAME_CHARACTERS] or f"someone on {hold.by}"
    reason = one_line(form.get("reason", ""))[:MOST_REASON_CHARACTERS]
    try:
        seen_magnitude = int(form["seen"]) / 10
        if form["do"] in ("send", "stop"):
            status: HoldStatus = "released" if form["do"] == "send" else "stopped"
            return Decision(status, name, reason, seen_magnitude)
    except (KeyError, ValueError, OverflowError):
        pass
    raise HTTPException(422, "This form is not complete. Open the link again.", _PRIVATE)
