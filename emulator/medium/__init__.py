"""The air that control frames cross: who may send when, what arrives, and what it costs."""
