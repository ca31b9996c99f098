"""The state machine of one journal partition, which applies each message to its commodity's book."""
