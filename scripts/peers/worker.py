"""One peer on one task, taking turns with `bench-peers`.

The first line of input is the task as JSON. The worker prepares and warms up, then answers
each line with one timed turn. Replies are lines of JSON, and all else goes to standard error.
"""

import importlib
import json
import os
import sys

from turns import TURN_SECONDS, Task, fastest


def main() -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    task = Task(**json.loads(sys.stdin.readline()))
    contender = fastest(task, importlib.import_module(sys.argv[1]).contenders(task))
    print(json.dumps(contender.settings), file=replies)
    for _ in sys.stdin:
        seconds, answer = contender.turn(TURN_SECONDS)
        print(json.dumps({"seconds": seconds, "answer": answer.tolist()}), file=replies)


if __name__ == "__main__":
    main()
