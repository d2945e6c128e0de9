from relopt.cli.main import main

main()
