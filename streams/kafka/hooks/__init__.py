"""Every use of aiokafka's and Faust's private parts. tests/streams/kafka/test_hooks.py fails if one is gone."""
