"""Send plain-table rows to swxd's PULL socket, as a station's own decoder would.

python push_rows.py [PULL_URL] < rows.jsonl
"""

import sys

import zmq

url = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5572"

with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
    socket.connect(url)
    for line in sys.stdin:
        if line.strip():
            socket.send_string(line)
