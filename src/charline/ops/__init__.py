"""Every member's physics as differentiable PyTensor expressions, for use in any PyMC model."""

from charline.ops.expressions import failure_time, margin

__all__ = ["failure_time", "margin"]
