"""Running an exported network with onnxruntime."""

import os
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray


class Network:
    """An ONNX graph, run on one thread."""

    def __init__(self, content: bytes) -> None:
        # Recent releases of onnxruntime send usage reports unless this is set before the import.
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        options.enable_mem_pattern = False
        # Optimising graphs this small doubles the time to open them, and saves none in running.
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.log_severity_level = 3
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._session = onnxruntime.InferenceSession(
            content, options, providers=["CPUExecutionProvider"]
        )
        # It would keep the file, only to open it again on a provider to fall back to.
        self._session.disable_fallback()
        self._session._model_bytes = None

    def run(self, inputs: Mapping[str, NDArray[Any]]) -> list[NDArray[Any]]:
        outputs: list[NDArray[Any]] = self._session.run(None, inputs)
        return outputs
