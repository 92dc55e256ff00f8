from tests.service.jobs.conftest import postgres, store  # noqa: F401
