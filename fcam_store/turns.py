from fcam_store.queue_order import FIRST, current_turn

__all__ = ["FIRST", "current_turn"]
