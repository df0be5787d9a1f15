valvegate_library(profibus
  SOURCES acyclic.c dp.c fdl.c gsd.c gsd_text.c reply_check.c master.c schedule.c
          startup.c station.c survey.c telegram.c timing.c
  USES base)

# It shares the CAN links' supervisor, which opens a port again and again beside the bus thread.
valvegate_library(profibus_link SOURCES serial_link.c uart.c USES can_link profibus)
