"""Where the lower layers say what they do, and warn. They print nothing: `cli` shows these to the user."""

import logging

log = logging.getLogger("cjko_sweep")
