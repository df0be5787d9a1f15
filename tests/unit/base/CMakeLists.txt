valvegate_test(base_hash SOURCES hash_test.c USES base)
valvegate_test(base_net SOURCES net_test.c USES base)
valvegate_test(base_sharing SOURCES sharing_test.c USES base)
valvegate_test(base_text SOURCES text_test.c USES base)
