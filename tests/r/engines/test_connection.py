import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tgnq
from tgnq.errors import EngineError, OptionError
from tgnq.r.engines import connection

MEDIAN = """
    import sys
    import numpy as np
    from tgnq.errors import EngineUnavailableError
    from tgnq.solvers.quantreg import QuantregSolver
    from tgnq.solvers.regression import regress

    def median():
        try:
            solver = QuantregSolver()
        except EngineUnavailableError as error:
            return str(error)
        y = np.array([1.0, 7.0, 9.0])
        return regress(solver, np.ones((1, 3)), y, np.array([0.5]))[0].coefs.item()
"""


def median_of(*values):
    return connection.run("br", np.ones((len(values), 1)), values, [0.5])


def test_an_r_error_becomes_ours_and_r_goes_on(route):
    with pytest.raises(EngineError, match="Singular design matrix"):
        connection.run("br", np.ones((4, 2)), np.arange(4), [0.5])
    assert median_of(1, 7, 9)[0] == [7]


def test_repeated_r_warnings_come_back_once_and_print_nothing(route, capfd):
    _, warned = connection.run("br", np.ones((4, 1)), np.arange(4), [0.25, 0.5, 0.75])
    assert warned == ("Solution may be nonunique",)
    assert capfd.readouterr() == ("", "")


def test_threads_get_their_own_answers(route):
    with ThreadPoolExecutor(4) as pool:
        medians = pool.map(lambda i: median_of(-1, i, 1000)[0].item(), range(100))
    assert list(medians) == list(range(100))


def test_r_can_be_started_by_a_worker_thread(quantreg, new_python):
    code = """
    from concurrent.futures import ThreadPoolExecutor
    with ThreadPoolExecutor(2) as pool:
        print([job.result() for job in [pool.submit(median), pool.submit(median)]], median())
    """
    assert new_python(MEDIAN + code).strip() == "[7.0, 7.0] 7.0"


def test_the_users_r_generator_is_left_as_it_was(quantreg):
    if connection.route_name() != "rpy2":
        pytest.skip("R is not embedded, so it has no state to share")
    from rpy2.rinterface import evalr

    x, y = np.ones((500, 2)), np.sin(np.arange(500))
    x[:, 1] = np.cos(np.arange(500))
    usual, _ = connection.run("pfn", x, y, [0.5])
    expected = list(evalr("set.seed(5, 'Wichmann-Hill'); runif(3)"))
    evalr("set.seed(5)")
    assert (connection.run("pfn", x, y, [0.5])[0] == usual).all()
    assert list(evalr("runif(3)")) == expected

    evalr("RNGkind('default'); rm(.Random.seed)")
    connection.run("pfn", x, y, [0.5])
    assert not evalr("exists('.Random.seed')")[0]


def test_a_dead_r_process_is_replaced(quantreg, monkeypatch):
    monkeypatch.setenv(connection.ROUTE_VARIABLE, "rscript")
    process = connection._route()._process
    process.kill()
    process.wait()
    assert median_of(1, 7, 9)[0] == [7]


def test_without_r_the_error_says_what_to_install(new_python, tmp_path):
    code = "    print(median(), 'rpy2' in sys.modules); import tgnq; tgnq.show_versions()"
    said = new_python(MEDIAN + code, PATH=str(tmp_path), R_HOME="")
    first, *report = said.splitlines()
    assert "R was not found" in first and "tgnq[r]" in first and first.endswith("False")
    assert any(line.startswith('solver="quantreg"') and "not found" in line for line in report)


def test_without_rpy2_the_error_names_the_extra(quantreg, new_python):
    assert "tgnq[r]" in new_python(MEDIAN + "    sys.modules['rpy2'] = None; print(median())")


def test_without_an_r_package_the_error_names_it(monkeypatch):
    class NoPackages:
        def exchange(self, task, numbers):
            return np.array([]), ["there is no package called 'CEoptim'"]

    monkeypatch.setattr(connection, "_route", NoPackages)
    with pytest.raises(EngineError, match=r'install\.packages\("CEoptim"\)'):
        connection.package_version("CEoptim")


def test_an_rpy2_that_does_not_suit_r_gives_the_fix_and_the_answer(quantreg, new_python, tmp_path):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text("raise OSError(\"symbol 'R_getVar' not found\")")
    code = """
    import warnings
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        print(median(), median(), len(caught), caught[0].message)
    """
    said = new_python(MEDIAN + code, first_on_path=[tmp_path])
    assert said.startswith("7.0 7.0 1 ") and "R_getVar" in said and "pip install" in said


@pytest.mark.parametrize(("r", "fix"), [("4.2.2", "rpy2==3.5.17"), ("4.10.0", "rpy2>=3.6.7")])
def test_the_fix_depends_on_the_version_of_r(r, fix):
    advice = connection._mismatch(r, OSError())
    assert advice.index("uninstall -y rpy2 rpy2-rinterface rpy2-robjects") < advice.index(fix)


def test_python_inside_r_never_uses_rpy2(quantreg, monkeypatch):
    monkeypatch.setitem(sys.modules, "rpycall", sys)
    assert connection.route_name() == "rscript"


def test_a_misspelt_route_is_refused(monkeypatch):
    monkeypatch.setenv(connection.ROUTE_VARIABLE, "rscrpt")
    with pytest.raises(OptionError, match="Did you mean 'rscript'"):
        connection.route_name()


def test_show_versions_reports_a_usable_engine(quantreg, capsys):
    tgnq.show_versions()
    assert f"usable (quantreg {connection.package_version('quantreg')}," in capsys.readouterr().out


def test_starting_r_leaves_the_library_path_of_later_workers_alone(quantreg, new_python):
    code = """
    import subprocess
    print(median(), subprocess.getoutput("echo $LD_LIBRARY_PATH"))
    """
    assert new_python(MEDIAN + code, LD_LIBRARY_PATH="/nowhere").split() == ["7.0", "/nowhere"]
