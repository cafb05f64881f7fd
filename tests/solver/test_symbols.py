"""What the library asks of libc: nothing that locks or waits, but in the files that the audio path never enters."""
import re

from rt_support import BUILD, run

OFF_THE_AUDIO_PATH = re.compile(r"(_load|_text)\.c\.o$")
# test_creation.c shows that a stream never calls the allocator.
HARMLESS = re.compile(r"unclip_\w+|mem(set|cpy|move|cmp)|strcmp|getenv|malloc|calloc|aligned_alloc|free|__cpu_model"
                      r"|_GLOBAL_OFFSET_TABLE_|__stack_chk_fail|__mem\w+_chk|__(mul|div)[sd]c3")


def test_the_audio_path_has_no_lock_to_take():
    libm = run("nm", "-D", "--defined-only", run("cc", "-print-file-name=libm.so.6").stdout.strip()).stdout
    mathematics = set(re.findall(r" (\w+)@", libm))
    wanted = re.findall(r"libunclip\.a:(\S+): +U (\w+)", run("nm", "-uA", BUILD / "src/libunclip.a").stdout)
    risky = [(file, name) for file, name in wanted if name not in mathematics and not HARMLESS.fullmatch(name)]
    assert "fsync" in [name for _, name in risky]
    assert [(file, name) for file, name in risky if not OFF_THE_AUDIO_PATH.search(file)] == []
