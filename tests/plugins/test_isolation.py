"""Real distributions on a temporary path, most of them broken."""

import json
import subprocess
import sys

import pytest

from rbftune import Tuner
from rbftune._cli.plugins import show_plugins

HEAD = "import rbftune\n"
HOOK = "@rbftune.hookimpl\ndef rbftune_kernels():\n"


def kernel(name, body=""):
    return (
        f"class K(rbftune.Kernel):\n    name = {name!r}\n    beta: float = 2.0\n"
        f"    def phi(self, t): return (1 + t * t) ** -self.beta\n{body}"
    )


def sound(name):
    return f"{HEAD}{kernel(name)}{HOOK}    return [K]\n"


def listing(capsys):
    show_plugins(as_json=True)
    return json.loads(capsys.readouterr().out)


def run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


BROKEN = {
    "import error": ("import no_such_module_here", "ModuleNotFoundError"),
    "syntax error": ("def (", "SyntaxError"),
    "exit at import": ("raise SystemExit(3)", "SystemExit: 3"),
    "exit in a hook": (f"{HOOK}    raise SystemExit('bye')", "rbftune_kernels raised SystemExit"),
    "failing generator": (f"{HOOK}    yield 1 / 0", "ZeroDivisionError"),
    "no return": (f"{HOOK}    pass", "returned None, not a list"),
    "a number": (f"{HOOK}    return 7", "returned 7, not a list"),
    "a string": (f"{HOOK}    return 'odd'", "returned 'odd', not a list"),
    "a bare class": (f"{kernel('odd')}{HOOK}    return K", "not a list"),
    "a list of rubbish": (f"{HOOK}    return [int]", "not a subclass of Kernel"),
    "an object": (f"{kernel('odd')}{HOOK}    return [K()]", "not an object"),
    "abstract": (f"class K(rbftune.Kernel): name = 'odd'\n{HOOK}    return [K]", "Define phi"),
    "nameless": (
        f"class K(rbftune.Kernel):\n    def phi(self, t): return t\n{HOOK}    return [K]",
        "has no name",
    ),
    "unusable name": (f"{kernel('a:b')}{HOOK}    return [K]", "Use letters"),
    "name not text": (f"{kernel(3)}{HOOK}    return [K]", "Use letters"),
    "inherited name": (
        f"class K(rbftune.kernels.Gaussian): pass\n{HOOK}    return [K]",
        "inherits the name 'gaussian'",
    ),
    "taken name": (f"{kernel('gaussian')}{HOOK}    return [K]", "'gaussian' is taken"),
    "wrong kind": (f"{HOOK}    return [rbftune.criteria.Mae]", "belongs in rbftune_criteria"),
    "undefined type": (
        kernel("odd", "    x: 'Missing' = 1\n") + f"{HOOK}    return [K]",
        "type that is not defined",
    ),
    "hidden method": (kernel("odd", "    matrix: int = 1\n"), "would hide Kernel.matrix"),
    "misspelt hook": (
        "@rbftune.hookimpl\ndef rbftune_kernel(): return []",
        "Did you mean 'rbftune_kernels'",
    ),
    "unmarked hook": ("def rbftune_kernels(): return []", "Decorate it with @rbftune.hookimpl"),
    "unmarked and misspelt": ("def rbftune_kernel(): return []", "never called"),
    "hook with arguments": ("@rbftune.hookimpl\ndef rbftune_kernels(x): return []", "Argument"),
    "no hook": ("", "has no hook"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_plugin_is_reported_and_harms_no_other(install, capsys, case):
    source, reason = BROKEN[case]
    install("a_sound", sound("before"))
    install("b_broken", HEAD + source)
    install("c_sound", sound("after"))
    assert [Tuner(kernel=name).kernel.beta for name in ("before", "after")] == [2, 2]
    assert type(Tuner(kernel="gaussian").kernel).__module__.startswith("rbftune.")

    shown = listing(capsys)
    (failure,) = shown["failures"]
    assert failure["package"] == "b_broken"
    assert reason in failure["reason"]
    assert all(part["package"] != "b_broken" for part in shown["parts"])
    with pytest.raises(ValueError, match=r"Did you mean 'after'.*'b_broken' of b_broken failed"):
        Tuner(kernel="aftr")
    show_plugins(as_json=False)
    assert reason in capsys.readouterr().out


def test_the_sound_parts_of_a_faulty_plugin_are_kept(install, capsys):
    other = "@rbftune.hookimpl\ndef rbftune_searches(): raise OSError('disk')\n"
    install("mixed", f"{HEAD}{kernel('fine')}{HOOK}    return [None, K]\n{other}")
    assert Tuner(kernel="fine").kernel.name == "fine"
    assert len(listing(capsys)["failures"]) == 2


def test_an_interrupt_is_not_swallowed(install):
    install("slow", "raise KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        Tuner(kernel="anything")


def test_a_name_claimed_twice_is_an_error_that_names_both(install, capsys):
    install("first", sound("same"))
    install("second", sound("same"))
    with pytest.raises(ValueError, match=r"from first.*from second"):
        Tuner(kernel="same")
    assert [failure["package"] for failure in listing(capsys)["failures"]] == ["first", "second"]
    assert Tuner(kernel=sys.modules["second"].K()).kernel.name == "same"


def test_one_name_may_serve_two_kinds(install, capsys):
    install("twin", sound("rmse"))
    assert Tuner(kernel="rmse").kernel.beta == 2
    assert listing(capsys)["failures"] == []


def test_two_entry_points_of_one_name_both_load(install):
    install("first", sound("one"), "plugin = first")
    install("second", sound("two"), "plugin = second")
    assert [Tuner(kernel=name).kernel.name for name in ("one", "two")] == ["one", "two"]


def test_a_class_offered_twice_is_no_clash(install, capsys):
    install("twice", sound("one") + "rbftune.register(K)", "a = twice\nb = twice")
    assert Tuner(kernel="one").kernel.name == "one"
    assert listing(capsys)["failures"] == []


def test_damaged_metadata_harms_no_other(install, capsys):
    install("damaged", "", "no equals sign")
    install("missing", "", "missing = missing:nothing")
    install("whole", sound("one"))
    assert Tuner(kernel="one").kernel.name == "one"
    reasons = {failure["package"]: failure["reason"] for failure in listing(capsys)["failures"]}
    assert "AttributeError" in reasons["missing"]
    assert "entry_points.txt" in reasons["damaged"]


def test_a_plugin_installed_later_is_found(install):
    with pytest.raises(ValueError, match="no kernel named"):
        Tuner(kernel="late")
    install("late", sound("late"))
    assert Tuner(kernel="late").kernel.name == "late"


def test_a_plugin_that_prints_leaves_the_json_whole(install, capsys):
    install("chatty", sound("one") + "print('hello')")
    (part,) = (part for part in listing(capsys)["parts"] if part["package"] == "chatty")
    assert part["kind"] == "kernel"
    assert part["settings"] == {"beta": {"required": False, "default": 2.0}}


def test_built_in_names_import_no_plugin(install):
    install("fatal", "import os; os._exit(9)")
    assert run("import rbftune; print(rbftune.Tuner(kernel='gaussian', cv='era').cv.name)") == "era"


def test_a_plugin_may_be_imported_first_and_look_up_names_as_it_loads(install):
    install("other", sound("two"))
    install("early", f"{HEAD}rbftune.Tuner(kernel='two')\n{sound('one')}")
    assert run("import early, rbftune; print(rbftune.Tuner(kernel='one').kernel.name)") == "one"


def test_a_hook_may_look_up_names(install):
    install("asking", f"{HEAD}{kernel('one')}{HOOK}    rbftune.Tuner(kernel='two')\n    return [K]")
    install("other", sound("two"))
    assert Tuner(kernel="one").kernel.name == "one"


def test_the_listing_shows_kind_package_and_defaults(capsys):
    show_plugins(as_json=False)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "inverse sera rbftune ratio=0.2, size=null, seed=0, repeats=1" in lines
