"""The levels are those of the x86-64 psABI, and the processors' features those of Intel's manuals."""

import os

import pytest

from app.runtime import processors

NEHALEM = "sse3 ssse3 sse4.1 sse4.2 popcnt cx16 sahf"
IVY_BRIDGE = f"{NEHALEM} avx xsave f16c"
HASWELL = f"{IVY_BRIDGE} avx2 bmi bmi2 fma lzcnt movbe"
KNIGHTS_LANDING = f"{HASWELL} avx512f avx512cd"
SKYLAKE_SERVER = f"{KNIGHTS_LANDING} avx512bw avx512dq avx512vl"


@pytest.mark.parametrize(
    ("machine", "features", "kind"),
    [
        ("x86_64", NEHALEM, "x86-64-v2"),
        ("x86_64", IVY_BRIDGE, "x86-64-v2"),
        ("x86_64", HASWELL, "x86-64-v3"),
        ("x86_64", KNIGHTS_LANDING, "x86-64-v3"),
        ("x86_64", SKYLAKE_SERVER, "x86-64-v4"),
        ("x86_64", SKYLAKE_SERVER.replace(" fma", ""), "x86-64-v2"),
        ("aarch64", "neon", "generic"),
    ],
)
def test_the_kind_is_the_newest_whose_every_instruction_is_there(monkeypatch, machine, features, kind):
    found = dict.fromkeys(SKYLAKE_SERVER.split(), False) | dict.fromkeys(features.split(), True)
    monkeypatch.setattr(processors, "get_host_cpu_features", lambda: found)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr(os, "environ", {"NUMBA_CPU_NAME": ""})
    processors.choose()
    assert os.environ == {"NUMBA_CPU_NAME": kind, "NUMBA_CPU_FEATURES": ""}


def test_a_user_s_own_choice_stands(monkeypatch):
    monkeypatch.setattr(os, "environ", {"NUMBA_CPU_NAME": "znver4"})
    processors.choose()
    assert os.environ == {"NUMBA_CPU_NAME": "znver4"}


@pytest.mark.skipif(len(processors.kinds()) == 1, reason="there is one kind of this architecture")
def test_llvm_knows_the_features_by_these_names():
    assert set(SKYLAKE_SERVER.split()) <= set(processors.get_host_cpu_features())
