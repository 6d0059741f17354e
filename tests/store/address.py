"""One address in front of several Redis servers, as a managed service or a virtual IP gives."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Address(socketserver.ThreadingTCPServer):
    """New connections go to `server`; open ones stay where they are. It can lose a write's reply."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, server):
        super().__init__(("127.0.0.1", 0), None)
        self.server, self.replies_to_lose = server, 0
        self.url = f"redis://127.0.0.1:{self.server_address[1]}/0"

    def finish_request(self, client, _):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.port)) as server:
            losing = False
            while True:
                (ready, *_), _, _ = select.select([client, server], [], [])
                if not (data := ready.recv(1 << 16)) or (ready is server and losing):
                    return
                if ready is client and b"HSET" in data and self.replies_to_lose:
                    losing, self.replies_to_lose = True, self.replies_to_lose - 1
                (server if ready is client else client).sendall(data)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
