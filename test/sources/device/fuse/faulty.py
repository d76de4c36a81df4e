# A FUSE daemon on ./mnt that mishandles a LOOKUP in the way that its name asks for.
import ctypes, errno, os, struct, sys

LOOKUP, FORGET, INIT, INTERRUPT = 1, 2, 26, 36
PARALLEL_DIROPS = 1 << 18
fd = os.open("/dev/fuse", os.O_RDWR)
if ctypes.CDLL(None).mount(b"faulty", b"mnt", b"fuse.faulty", 0, b"fd=%d,rootmode=40000,user_id=0,group_id=0" % fd):
    sys.exit("cannot mount")


def may_fail(call, *args):
    try:
        call(*args)
    except OSError:
        pass


def reply(unique, body=b"", error=0):
    may_fail(os.write, fd, struct.pack("<IiQ", 16 + len(body), error, unique) + body)


may_fail(os.read, fd, 100)
while True:
    request = os.read(fd, 1 << 16)
    opcode, unique = struct.unpack_from("<IQ", request, 4)
    name = request[40:-1].decode() if opcode == LOOKUP else ""
    print(name, flush=True)
    if opcode == INIT:
        reply(unique, struct.pack("<IIIIHHI", 7, 31, 0, PARALLEL_DIROPS, 0, 0, 4096) + bytes(40))
    elif name == "short":
        reply(unique, b"1234")
    elif name == "positive":
        reply(unique, error=errno.ENOENT)
    elif name == "quit":
        sys.exit(7)
    elif name != "never" and opcode not in (FORGET, INTERRUPT):
        reply(unique, error=-errno.ENOSYS)
