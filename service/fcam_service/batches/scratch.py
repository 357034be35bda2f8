from fcam_service.scratch import make_scratch, remove_scratch

__all__ = ["make_scratch", "remove_scratch"]
