from fcam_service.submission_details import make_ticket

__all__ = ["make_ticket"]
