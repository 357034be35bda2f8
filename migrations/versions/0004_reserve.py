"""Hold a little room, with which PostgreSQL can recover from a full disk."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table("reserve", sa.Column("filler", sa.BigInteger(), nullable=False))
