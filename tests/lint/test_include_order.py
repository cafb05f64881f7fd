"""The lint on includes finds what it is there for."""
from rt_support import ROOT, run


def test_an_include_against_the_order_is_named(tmp_path):
    files = {"src/base/sums.h": '#include "solve/pass.h"\n', "src/solve/pass.h": '#include "base/sums.h"\n',
             "src/loose.h": "", "tools/cli/main.c": '#include "../../src/solve/pass.h"\n'}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert run(ROOT / "tools/include_order.py", tmp_path, status=1).stderr.splitlines() == [
        "src/loose.h: only unclip.h lies loose in src", "src/base/sums.h: src/base may not include src/solve/pass.h",
        "tools/cli/main.c: tools/cli may not include src/solve/pass.h"]
