valvegate_test(json_payloads SOURCES test_payloads.c USES bridge_json)
