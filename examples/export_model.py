"""Write a small beat detector that keeps the contract of `--model`: the mean steepness, through a sigmoid.

pip install onnx && python examples/export_model.py steep.onnx
"""

import sys

import onnx
import onnx.parser

# 10 s at 200 Hz go in, and a chance for every four samples comes out.
GRAPH = """
<ir_version: 8, opset_import: ["": 17]>
steep (float[batch, 1, 2000] ecg) => (float[batch, 1, 500] chance)
<float[1, 1, 3] difference = {-1, 0, 1}, float gain = {25}, float threshold = {0.3}>
{
    slope = Conv<kernel_shape = [3], pads = [1, 1]>(ecg, difference)
    size = Abs(slope)
    mean = AveragePool<kernel_shape = [16], strides = [4], pads = [6, 6]>(size)
    excess = Sub(mean, threshold)
    logit = Mul(excess, gain)
    chance = Sigmoid(logit)
}
"""

if __name__ == "__main__":
    model = onnx.parser.parse_model(GRAPH)
    onnx.helper.set_model_props(model, {"rate_hz": "200", "scaling": "squashed"})
    onnx.save(model, sys.argv[1])
