"""Clients and servers that Node lacks. `peers.py NAME PORT` runs one exchange on 127.0.0.1, and ends."""
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor


def grpc_calls(port):
    import grpc

    def field(text):
        """A protobuf message with one string."""
        size, prefix = len(text), b"\x0a"
        while size > 127:
            prefix, size = prefix + bytes([size & 127 | 128]), size >> 7
        return prefix + bytes([size]) + text

    handlers = {
        "Get": grpc.unary_unary_rpc_method_handler(lambda request, _: request),
        "List": grpc.unary_stream_rpc_method_handler(lambda *_: (field(b"x" * n) for n in (1, 20, 40000, 3))),
        "Fail": grpc.unary_unary_rpc_method_handler(lambda _, call: call.abort(grpc.StatusCode.NOT_FOUND, "no 100% match")),
    }
    server = grpc.server(ThreadPoolExecutor(1), [grpc.method_handlers_generic_handler("shop.Stock", handlers)])
    server.add_insecure_port(f"127.0.0.1:{port}")
    server.start()
    with grpc.insecure_channel(f"127.0.0.1:{port}", [("grpc.http2.max_frame_size", 16384), ("grpc.http2.bdp_probe", 0)]) as channel:
        get = channel.unary_unary("/shop.Stock/Get")
        get(field(b"apple"))
        get(b"")
        get(field(b"pear" * 200), compression=grpc.Compression.Gzip)
        list(channel.unary_stream("/shop.Stock/List")(field(b"all")))
        try:
            channel.unary_unary("/shop.Stock/Fail")(field(b"plum"))
        except grpc.RpcError:
            pass
    server.stop(None).wait()


def upgrade(port):
    import h2.config, h2.connection, h2.events

    listener = socket.create_server(("127.0.0.1", port))
    urls = [f"http://127.0.0.1:{port}/{path}" for path in ("first", "second")]
    curl = subprocess.Popen(["curl", "-sS", "--http2", *urls], stdout=subprocess.DEVNULL)
    peer, _ = listener.accept()
    settings = peer.recv(4096).split(b"HTTP2-Settings: ")[1].split(b"\r")[0]
    session = h2.connection.H2Connection(h2.config.H2Configuration(client_side=False))
    session.initiate_upgrade_connection(settings)

    def answer(stream):
        session.send_headers(stream, [(":status", "200"), ("content-type", "text/plain")])
        session.send_data(stream, b"upgraded\n", end_stream=True)

    peer.sendall(b"HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n" + session.data_to_send())
    answer(1)
    while data := peer.recv(4096):
        for event in session.receive_data(data):
            if isinstance(event, h2.events.RequestReceived):
                answer(event.stream_id)
        peer.sendall(session.data_to_send())
    assert curl.wait() == 0


def modbus(port):
    import asyncio
    from pymodbus.client import ModbusTcpClient
    from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
    from pymodbus.device import ModbusDeviceIdentification
    from pymodbus.diag_message import ReturnBusMessageCountRequest, ReturnQueryDataRequest
    from pymodbus.file_message import FileRecord, ReadFifoQueueRequest, ReadFileRecordRequest, WriteFileRecordRequest
    from pymodbus.mei_message import ReadDeviceInformationRequest
    from pymodbus.other_message import GetCommEventCounterRequest, GetCommEventLogRequest, ReadExceptionStatusRequest, ReportSlaveIdRequest
    from pymodbus.server.async_io import ModbusTcpServer

    def calls():
        client = ModbusTcpClient("127.0.0.1", port)
        client.write_coil(3, True, 1)
        client.write_coils(5, [True, False, True] * 4, 1)
        client.read_coils(2, 11, 1)
        client.read_discrete_inputs(0, 3, 1)
        client.write_register(7, 40000, 1)
        client.write_registers(8, [1, 2, 3], 1)
        client.read_holding_registers(6, 5, 1)
        client.read_input_registers(1, 2, 1)
        client.read_holding_registers(900, 1, 1)
        client.mask_write_register(address=7, and_mask=0xF2, or_mask=0x25, unit=1)
        client.readwrite_registers(read_address=6, read_count=2, write_address=20, write_registers=[9, 8], unit=1)
        for request in (
            ReadExceptionStatusRequest(unit=1),
            ReturnQueryDataRequest(0x1234, unit=1),
            ReturnBusMessageCountRequest(unit=1),
            GetCommEventCounterRequest(unit=1),
            GetCommEventLogRequest(unit=1),
            ReportSlaveIdRequest(unit=1),
            ReadFileRecordRequest([FileRecord(file_number=4, record_number=1, record_length=2)], unit=1),
            WriteFileRecordRequest([FileRecord(file_number=4, record_number=7, record_data=b"\x06\xaf\x04\xbe")], unit=1),
            ReadFifoQueueRequest(4, unit=1),
            ReadDeviceInformationRequest(unit=1),
        ):
            client.execute(request)
        client.close()

    async def serve():
        blocks = {kind: ModbusSequentialDataBlock(0, list(range(100))) for kind in ("di", "co", "hr", "ir")}
        identity = ModbusDeviceIdentification(info_name={"VendorName": "Acme", "ProductCode": "P1", "MajorMinorRevision": "2"})
        server = ModbusTcpServer(ModbusServerContext(ModbusSlaveContext(**blocks)), identity=identity, address=("127.0.0.1", port))
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
        await asyncio.to_thread(calls)
        serving.cancel()

    asyncio.run(serve())


{"grpc": grpc_calls, "upgrade": upgrade, "modbus": modbus}[sys.argv[1]](int(sys.argv[2]))
