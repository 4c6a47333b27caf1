"""Run tasks on a Dask cluster, sending each large array once."""

import hashlib
import pickle
from collections.abc import Callable, Generator
from typing import Any

_SMALLEST_SHARED_BYTES = 16_384


def on_dask(
    call: Callable[[int, Any], Any],
    stop: Callable[[], None],
    pending: dict[int, Any],
    client: Any,
    sent: dict[bytes, Any],
) -> Generator[Any, None, None]:
    """Yield ``call(index, task)`` as the tasks end; run ``stop`` on the workers if cut short.

    ``sent`` holds the arrays that the cluster has, by digest, and keeps them there.
    """
    import cloudpickle
    from distributed import as_completed

    def submitted(data: bytes | memoryview) -> Any:
        # Bytes, because Dask takes containers apart. Submitted, not scattered, so that the
        # scheduler can hand them out again after a worker dies.
        digest = hashlib.sha256(data).digest()
        if digest not in sent:
            sent[digest] = client.submit(bytes, bytes(data), pure=False)
        return sent[digest]

    def stays_inside(array: pickle.PickleBuffer) -> bool:
        is_small = array.raw().nbytes < _SMALLEST_SHARED_BYTES
        if not is_small:
            arrays.append(submitted(array.raw()))
        return is_small

    arrays: list[Any] = []
    shared = submitted(cloudpickle.dumps(call, protocol=5, buffer_callback=stays_inside))
    futures = [
        client.submit(_call_pickled, shared, index, cloudpickle.dumps(task), *arrays, pure=False)
        for index, task in pending.items()
    ]
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        unfinished = not all(future.done() for future in futures)
        client.cancel(futures)
        if unfinished:
            # Dask forgets a cancelled task, but lets it run on.
            client.run(stop, on_error="ignore")


def _call_pickled(call: bytes, index: int, task: bytes, *arrays: bytes) -> Any:
    # Copies, since read-only arrays would compile the kernels again.
    return pickle.loads(call, buffers=map(bytearray, arrays))(index, pickle.loads(task))
