"""What the job service refuses. Each message is written for the caller."""


class ServiceError(Exception):
    pass


class UnknownJob(ServiceError):
    """No such job, or it is another caller's: the two cannot be told apart."""

    def __init__(self) -> None:
        super().__init__("There is no such job. It may have been deleted, or kept past its retention.")


class QueueFull(ServiceError):
    retry_after = 2

    def __init__(self, limit: int, is_share: bool = False) -> None:
        what = "This key has its share of the jobs that may be" if is_share else f"{limit} jobs are already"
        super().__init__(f"{what} queued or running (GSOCCP_MAX_QUEUED_JOBS). Try again shortly.")


class ShareFull(QueueFull):
    retry_after = 30

    def __init__(self) -> None:
        ServiceError.__init__(self, "This key's jobs fill its share of the job store. Delete some to make room.")


class IdempotencyConflict(ServiceError):
    def __init__(self) -> None:
        super().__init__("Idempotency-Key: this key was already used with a different request.")


class StoreDown(ServiceError):
    """The store cannot be reached or written just now."""

    retry_after = 2


class StoreFull(StoreDown):
    """The store has no room for a write."""


class TooLongToStore(StoreFull):
    def __init__(self) -> None:
        super().__init__("The result would take too much of the room that is left in the job store.")


class CannotStart(ServiceError):
    """The settings name a store that this release cannot use."""


class NewerFormat(CannotStart, StoreDown):
    def __init__(self, found: int | str, known: int) -> None:
        super().__init__(
            f"The job store has format {found}, and this release reads formats up to {known}. "
            "Upgrade gsoccp, or give it another store. Nothing was changed."
        )
