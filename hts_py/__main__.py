from hts_py.cli.main import main

main()
