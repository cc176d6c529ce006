from skyrotor.cli.main import main

main()
