from fcam_service.submission_details import submission_details as make_ticket

__all__ = ["make_ticket"]
