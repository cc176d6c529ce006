"""An error that knows its HTTP status."""

from http import HTTPStatus

from skyrotor.errors import SkyrotorError


class RefusalError(SkyrotorError):
    def __init__(self, status: HTTPStatus, text: str, **headers: str) -> None:
        super().__init__(text)
        self.status = status
        self.headers = {name.replace("_", "-"): value for name, value in headers.items()}
