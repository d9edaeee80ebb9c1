"""xlwings' real Windows call path, with pywin32 stubbed. It runs in a process of its own, as it fakes the platform."""

import io
import pickle
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import MagicMock

# How COM passes an omitted argument, and Excel's error numbers.
OMITTED = -2147352572
COM_ERROR = -2146828288

STUBBED = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com win32com.client "
    "win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"
)


@contextmanager
def com_server():
    """Gives a function that runs one of `_requests` in the other process."""
    with subprocess.Popen([sys.executable, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def ask(*request):
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
            if isinstance(answer, Exception):
                raise answer
            return answer

        try:
            yield ask
        finally:
            # On Windows it does not end by itself.
            process.kill()


def _import_xlwings_as_on_windows():
    import ctypes
    import datetime
    import platform

    # What looks at the platform itself has to be loaded before it is faked.
    import xlwings

    import twosup_xl.formulas.calls  # noqa: F401

    for name in [name for name in sys.modules if name.partition(".")[0] == "xlwings"]:
        del sys.modules[name]
    for name in STUBBED.split():
        sys.modules[name] = MagicMock(name=name, __file__=name)
        if "." in name:
            parent, _, child = name.rpartition(".")
            setattr(sys.modules[parent], child, sys.modules[name])
    sys.modules["pywintypes"].TimeType = datetime.datetime
    sys.modules["pywintypes"].com_error = type("com_error", (Exception,), {})
    sys.modules["win32com.server.util"].unwrap.side_effect = ValueError("not a wrapped object")
    for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
        setattr(sys.modules["win32com.client"], name, type(name, (), {}))
    ctypes.windll = ctypes.oledll = ctypes.PyDLL = MagicMock()
    import asyncio  # noqa: F401
    import concurrent.futures.thread  # noqa: F401

    platform.uname()
    real, sys.platform = sys.platform, "win32"
    try:
        import xlwings
    finally:
        sys.platform = real
    return xlwings


def _requests(xlwings):
    from twosup_xl import udfs

    def import_functions():
        """The VBA that Import Functions writes, and the help that it registers."""
        source, book = io.StringIO(), MagicMock(Name="book.xlsm")
        book.Application.Version = "16.0"
        book.sheets = []
        xlwings.udfs.get_udf_module("twosup_xl.udfs", None)
        xlwings.udfs.generate_vba_wrapper("twosup_xl.udfs", udfs, source, SimpleNamespace(Name="book.xlsm"))
        xlwings.import_udfs("twosup_xl.udfs", book)
        calls = book.Application.MacroOptions.call_args_list
        return source.getvalue(), {call.args[0].partition("!")[2]: call.kwargs for call in calls}

    return {"CallUDF": xlwings.com_server.XLPython().CallUDF, "import_functions": import_functions}


def _serve():
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    requests = _requests(_import_xlwings_as_on_windows())
    while sys.stdin.buffer.peek(1):
        name, *arguments = pickle.load(sys.stdin.buffer)
        try:
            answer = requests[name](*arguments)
        except Exception as error:
            answer = RuntimeError(repr(error))
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
