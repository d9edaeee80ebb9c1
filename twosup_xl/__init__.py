"""Two-supplier inventory plans: a standing order Q at the cheap supplier, a top-up level S at the flexible one."""

__version__ = "0.1.0"
