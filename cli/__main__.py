from slabwatch.cli.main import main

main(prog_name="slabwatch")
