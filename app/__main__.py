from agvshop.cli import main

main()
