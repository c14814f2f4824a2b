"""What the workbench will not do, in words for the page."""

from starlette.exceptions import HTTPException


def refusal(message: str, status: int = 422) -> HTTPException:
    return HTTPException(status, message)


def not_found(what: str) -> HTTPException:
    return refusal(f"The results hold no {what}. It may have been struck out, moved or renamed.", 404)
