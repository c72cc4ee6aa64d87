from fairride_gym.errors import InputError
