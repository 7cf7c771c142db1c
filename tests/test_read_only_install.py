from lblnav._jit import is_compiled, kernel


def test_a_kernel_runs_with_nowhere_to_keep_its_machine_code(monkeypatch):
    def read_only(_):
        refusals.append(True)
        raise PermissionError

    def double(x):
        return 2 * x

    refusals = []
    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", read_only)
    compiled = kernel(double)
    assert refusals and not is_compiled(compiled)
    assert compiled(21) == 42
